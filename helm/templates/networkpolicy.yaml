{{- with .Values.networkPolicy }}
{{- if .enabled }}
{{- $settings := include "sallyport.settings" $ | fromJson }}
{{- $test := dict "podSelector" (dict "matchLabels" (include "sallyport.testSelector" $ | fromYaml)) }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "sallyport.metadata" (list $ "") | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "sallyport.selector" $ | nindent 6 }}
  policyTypes: [Ingress{{ if .egress }}, Egress{{ end }}]
  ingress:
    - ports: [{ port: {{ int $settings.listen.port }} }]
      {{- with .from }}
      from: {{- append . $test | toYaml | nindent 8 }}
      {{- end }}
    - ports: [{ port: {{ int $settings.admin.port }} }]
      from: {{- append (.adminFrom | default list) $test | toYaml | nindent 8 }}
    {{- if $settings.forwardAuth }}
    - ports: [{ port: {{ int $settings.forwardAuth.port }} }]
      from: {{- toYaml .forwardAuthFrom | nindent 8 }}
    {{- end }}
  {{- with .egress }}
  egress: {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}
{{- end }}
