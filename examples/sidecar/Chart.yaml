apiVersion: v2
name: orders
description: A service that can be reached only through its Sallyport sidecar
version: 0.1.0
dependencies:
  - name: sallyport
    version: ">=0.1.0"
    repository: file://../../helm
