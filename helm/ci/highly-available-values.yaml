# Three to ten replicas that share their state in Redis. The Secret `sallyport` has the keys
# REDIS_URL and ADA_PASSWORD_HASH (from `sallyport hash-password`).
envFrom:
  - secretRef: { name: sallyport }

config:
  publicUrl: https://api.example.com
  trustedProxies: [10.0.0.0/8]    # narrow this to the ingress controller's addresses
  state:
    redis: ${REDIS_URL}
  upstreams:
    orders:
      url: ${ORDERS_URL:-http://orders.shop.svc:8080}
  authenticators:
    users: { type: session }
  login:
    password: {}

directory: |
  users:
    - id: 1234567890123456789
      username: ada
      password: ${ADA_PASSWORD_HASH}
      roles: [USER]

policies:
  orders.yaml: |
    version: 1
    roles:
      USER: { permissions: [orders:read] }
    chains:
      - name: orders
        match: { paths: ["/api/orders/**"] }
        authenticate: [users]
        upstream: orders
        rules:
          - { path: "/api/orders/{id}", methods: [GET], allow: { anyPermission: [orders:read] } }

autoscaling: { enabled: true, minReplicas: 3, maxReplicas: 10 }
podDisruptionBudget: { enabled: true }
topologySpreadConstraints:
  - { topologyKey: topology.kubernetes.io/zone, maxSkew: 1, whenUnsatisfiable: ScheduleAnyway }
  - { topologyKey: kubernetes.io/hostname, maxSkew: 1, whenUnsatisfiable: ScheduleAnyway }

ingress:
  enabled: true
  hosts: [api.example.com]
  tls:
    - { hosts: [api.example.com], secretName: api-tls }

serviceMonitor: { enabled: true }
networkPolicy:
  enabled: true
  from:
    - namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: ingress } }
  adminFrom:
    - namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: monitoring } }
