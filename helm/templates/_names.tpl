{{- define "sallyport.name" -}}
{{ .Values.nameOverride | default .Chart.Name | trunc 58 | trimSuffix "-" }}
{{- end }}

{{/* Leaves room for the longest suffix, "-forward-auth", within a Service's 63 characters. */}}
{{- define "sallyport.fullname" -}}
{{- $name := include "sallyport.name" . }}
{{- $full := contains $name .Release.Name | ternary .Release.Name (printf "%s-%s" .Release.Name $name) }}
{{- $full = .Values.fullnameOverride | default $full }}
{{- if gt (len $full) 50 }}
  {{- $full = printf "%s-%s" (trunc 41 $full) (sha256sum $full | trunc 8) }}
{{- end }}
{{- $full }}
{{- end }}

{{- define "sallyport.selector" -}}
app.kubernetes.io/name: {{ include "sallyport.name" . | quote }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{/* Another name, so that no Service, budget or Deployment takes the test's pod for a gateway. */}}
{{- define "sallyport.testSelector" -}}
app.kubernetes.io/name: {{ printf "%s-test" (include "sallyport.name" .) | quote }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{/* Takes (list ROOT SUFFIX). It ends with the labels, so that a caller can add more. */}}
{{- define "sallyport.metadata" -}}
{{- $root := first . -}}
name: {{ print (include "sallyport.fullname" $root) (last .) | quote }}
namespace: {{ $root.Release.Namespace | quote }}
labels:
  {{- include "sallyport.selector" $root | nindent 2 }}
  app.kubernetes.io/version: {{ $root.Chart.AppVersion | quote }}
  app.kubernetes.io/managed-by: {{ $root.Release.Service }}
  helm.sh/chart: {{ printf "%s-%s" $root.Chart.Name $root.Chart.Version | replace "+" "_" | quote }}
{{- end }}

{{- define "sallyport.image" -}}
{{- $image := .Values.image }}
{{- if $image.digest }}
  {{- printf "%s@%s" $image.repository $image.digest }}
{{- else }}
  {{- printf "%s:%s" $image.repository ($image.tag | default .Chart.AppVersion) }}
{{- end }}
{{- end }}

{{- define "sallyport.servicePort" -}}
{{- $hasTls := (include "sallyport.settings" . | fromJson).listen.tls }}
{{- .Values.service.port | default (empty $hasTls | ternary 80 443) }}
{{- end }}
