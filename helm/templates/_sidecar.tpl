{{/*
For a parent chart that depends on this one with `sidecar: true`. Each takes .Subcharts.sallyport,
but for the container, which takes (dict "gateway" .Subcharts.sallyport "replicas" MOST_REPLICAS).
*/}}

{{- define "sallyport.sidecar.container" -}}
{{- if not (and (hasKey . "gateway") (hasKey . "replicas") (int .replicas | toString | eq (toString .replicas))) }}
  {{- fail "sallyport.sidecar.container takes (dict \"gateway\" .Subcharts.sallyport \"replicas\" N), where N is the most pods that can run." }}
{{- end }}
{{- if not .gateway.Values.sidecar }}
  {{- fail "Set sidecar: true in the values of the sallyport dependency, or it also installs a gateway of its own." }}
{{- end }}
{{- include "sallyport.checkReplicas" (list .gateway .replicas) }}
{{- include "sallyport.container" .gateway }}
{{- end }}

{{- define "sallyport.sidecar.volumes" -}}
{{ include "sallyport.volumes" . }}
{{- end }}

{{- define "sallyport.sidecar.configMaps" -}}
{{ include "sallyport.configMaps" . }}
{{- end }}

{{- define "sallyport.sidecar.podAnnotations" -}}
{{ include "sallyport.podAnnotations" . }}
{{- end }}

{{- define "sallyport.sidecar.gracePeriod" -}}
{{ include "sallyport.gracePeriod" . }}
{{- end }}
