replicas: 2

sallyport:
  sidecar: true
  config:
    upstreams:
      app:
        url: http://127.0.0.1:${APP_PORT:-3000}
    authenticators:
      idp:
        type: jwt
        issuer: https://idp.example
        audience: orders-api
        algorithms: [ES256]
        publicKey: ${file:/etc/sallyport/secrets/idp/public.pem}
  secretMounts: [idp]
  policies:
    orders.yaml: |
      version: 1
      chains:
        - name: orders
          match: { paths: ["/orders/**"] }
          authenticate: [idp]
          upstream: app
          rules:
            - { path: "/orders/{id}", methods: [GET], allow: authenticated }
