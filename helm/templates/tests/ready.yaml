{{- if not .Values.sidecar }}
{{- $name := include "sallyport.fullname" . }}
apiVersion: v1
kind: Pod
metadata:
  name: {{ print $name "-test" | quote }}
  namespace: {{ quote .Release.Namespace }}
  labels: {{- include "sallyport.testSelector" . | nindent 4 }}
  annotations:
    helm.sh/hook: test
    helm.sh/hook-delete-policy: before-hook-creation
spec:
  restartPolicy: Never
  activeDeadlineSeconds: 180
  automountServiceAccountToken: false
  enableServiceLinks: false
  securityContext: {{- toYaml .Values.podSecurityContext | nindent 4 }}
  {{- range $key, $value := pick .Values "imagePullSecrets" "serviceAccountName" "nodeSelector" "tolerations" }}
  {{- if $value }}
  {{- dict $key $value | toYaml | nindent 2 }}
  {{- end }}
  {{- end }}
  containers:
    - name: test
      image: {{ include "sallyport.image" . | quote }}
      imagePullPolicy: {{ .Values.image.pullPolicy }}
      env:
        - { name: GATEWAY, value: "{{ $name }}:{{ include "sallyport.servicePort" . }}" }
        - { name: ADMIN, value: "{{ $name }}-admin:{{ int (include "sallyport.settings" . | fromJson).admin.port }}" }
      command:
        - node
        - --input-type=module
        - --eval
        - |
          import { once } from 'node:events';
          import { connect } from 'node:net';
          const signal = AbortSignal.timeout(10_000);
          const ask = (path) => fetch('http://' + process.env.ADMIN + path, { signal });
          const fail = (...words) => (console.error(...words), process.exit(1));

          if (!(await ask('/readyz')).ok) fail('The gateway is not ready.');
          const { ok, errors, restartNeeded } = (await (await ask('/status')).json()).configuration;
          if (!ok) fail('The last reload failed:', errors.join('\n'));
          if (restartNeeded.length > 0) fail('A restart is needed for', restartNeeded.join(', '));
          const [host, port] = process.env.GATEWAY.split(':');
          const socket = connect(Number(port), host);
          await once(socket, 'connect', { signal });
          socket.end();
          console.log('The gateway is ready, its configuration is current, and its port is open.');
      resources:
        requests: { cpu: 50m, memory: 64Mi }
        limits: { memory: 128Mi }
      securityContext: {{- toYaml .Values.securityContext | nindent 8 }}
{{- end }}
