{{- if not .Values.sidecar }}
{{- $scaling := .Values.autoscaling }}
{{- $selector := include "sallyport.selector" . | fromYaml }}
{{- include "sallyport.checkReplicas" (list . (ternary $scaling.maxReplicas .Values.replicas $scaling.enabled)) }}
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "sallyport.metadata" (list . "") | nindent 2 }}
spec:
  {{- if not $scaling.enabled }}
  replicas: {{ int .Values.replicas }}
  {{- end }}
  strategy:
    {{- if .Values.persistence.enabled }}
    type: Recreate
    {{- else }}
    type: RollingUpdate
    rollingUpdate: { maxSurge: 25%, maxUnavailable: 0 }
    {{- end }}
  selector:
    matchLabels: {{- toYaml $selector | nindent 6 }}
  template:
    metadata:
      labels: {{- merge (dict) $selector .Values.podLabels | toYaml | nindent 8 }}
      annotations: {{- merge (include "sallyport.podAnnotations" . | fromYaml) .Values.podAnnotations | toYaml | nindent 8 }}
    spec:
      automountServiceAccountToken: false
      {{- /* A Service named sallyport would set SALLYPORT_PORT=tcp://... */}}
      enableServiceLinks: false
      terminationGracePeriodSeconds: {{ include "sallyport.gracePeriod" . }}
      securityContext: {{- toYaml .Values.podSecurityContext | nindent 8 }}
      {{- range $key, $value := pick .Values "imagePullSecrets" "serviceAccountName" "priorityClassName" "nodeSelector" "tolerations" "affinity" }}
      {{- if $value }}
      {{- dict $key $value | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      {{- with .Values.topologySpreadConstraints }}
      topologySpreadConstraints:
        {{- range . }}
        - {{- merge (deepCopy .) (hasKey . "labelSelector" | ternary (dict) (dict "labelSelector" (dict "matchLabels" $selector))) | toYaml | nindent 10 }}
        {{- end }}
      {{- end }}
      containers: {{- include "sallyport.container" . | nindent 8 }}
      volumes: {{- include "sallyport.volumes" . | nindent 8 }}
{{- end }}
