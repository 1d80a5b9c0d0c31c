{{- if not .Values.sidecar }}
{{- $settings := include "sallyport.settings" . | fromJson }}
{{- $scheme := empty $settings.listen.tls | ternary "http" "https" }}
apiVersion: v1
kind: Service
metadata: {{- include "sallyport.metadata" (list . "") | nindent 2 }}
  {{- with .Values.service.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ .Values.service.type }}
  {{- with .Values.service.externalTrafficPolicy }}
  externalTrafficPolicy: {{ . }}
  {{- end }}
  selector: {{- include "sallyport.selector" . | nindent 4 }}
  ports:
    - name: {{ $scheme }}
      appProtocol: {{ $scheme }}
      port: {{ include "sallyport.servicePort" . }}
      targetPort: gateway
{{- /* Services of their own, which stay inside the cluster whatever the public one's type. */}}
{{- range list (list "admin" $settings.admin "gateway-admin") (list "forward-auth" $settings.forwardAuth "forward-auth") }}
{{- if index . 1 }}
---
apiVersion: v1
kind: Service
metadata: {{- include "sallyport.metadata" (list $ (print "-" (first .))) | nindent 2 }}
    app.kubernetes.io/component: {{ first . }}
spec:
  type: ClusterIP
  selector: {{- include "sallyport.selector" $ | nindent 4 }}
  ports:
    - name: {{ first . }}
      appProtocol: http
      port: {{ int (index . 1).port }}
      targetPort: {{ last . }}
{{- end }}
{{- end }}
{{- end }}
