apiVersion: v1
kind: Service
metadata:
  name: {{ quote .Release.Name }}
spec:
  selector:
    app.kubernetes.io/name: orders
    app.kubernetes.io/instance: {{ quote .Release.Name }}
  ports:
    - { name: http, port: 80, targetPort: gateway }
