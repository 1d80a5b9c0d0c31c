apiVersion: v2
name: sallyport
description: An API gateway and auth sidecar that matches each request to its own security chain
type: application
version: 0.1.0
appVersion: 0.1.0
keywords: [api-gateway, authentication, authorization, sidecar]
