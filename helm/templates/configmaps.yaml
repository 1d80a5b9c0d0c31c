{{- include "sallyport.checkValues" . }}
{{- if not .Values.sidecar }}
{{- include "sallyport.configMaps" . }}
{{- end }}
