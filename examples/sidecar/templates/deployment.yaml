{{- $gateway := .Subcharts.sallyport }}
{{- $drain := include "sallyport.sidecar.gracePeriod" $gateway }}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ quote .Release.Name }}
spec:
  replicas: {{ .Values.replicas }}
  selector:
    matchLabels:
      app.kubernetes.io/name: orders
      app.kubernetes.io/instance: {{ quote .Release.Name }}
  template:
    metadata:
      labels:
        app.kubernetes.io/name: orders
        app.kubernetes.io/instance: {{ quote .Release.Name }}
      annotations: {{- include "sallyport.sidecar.podAnnotations" $gateway | nindent 8 }}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: {{ add $drain 5 }}
      securityContext: {{- toYaml $gateway.Values.podSecurityContext | nindent 8 }}
      containers:
        {{- include "sallyport.sidecar.container" (dict "gateway" $gateway "replicas" .Values.replicas) | nindent 8 }}
        # A stand-in for your service. It borrows the gateway's image, which has Node.
        - name: app
          image: {{ include "sallyport.image" $gateway | quote }}
          command:
            - node
            - --eval
            - |
              require('node:http')
                .createServer((request, response) => response.end('Hello, ' + request.headers['x-identity-subject']))
                .listen(process.env.APP_PORT ?? 3000, '127.0.0.1');
          # The kubelet cannot reach 127.0.0.1 from outside, so the probe runs inside.
          readinessProbe:
            timeoutSeconds: 5
            exec:
              command: [node, --eval, "fetch('http://127.0.0.1:' + (process.env.APP_PORT ?? 3000))"]
          # The service has to outlast the requests that the gateway is still finishing.
          lifecycle:
            preStop:
              sleep: { seconds: {{ $drain }} }
          resources:
            requests: { cpu: 50m, memory: 64Mi }
            limits: { memory: 192Mi }
          securityContext: {{- toYaml $gateway.Values.securityContext | nindent 12 }}
      volumes: {{- include "sallyport.sidecar.volumes" $gateway | nindent 8 }}
