# A stream lasts for hours. A GRPCRoute has no field for timeouts, so turn off any that your gateway sets by itself.
apiVersion: gateway.networking.k8s.io/v1
kind: GRPCRoute
metadata:
  name: fleetlio
spec:
  parentRefs:
    - {name: gateway, namespace: gateway, sectionName: https}
  hostnames: [fleet.example.com]
  rules:
    - backendRefs:
        - {name: fleetlio, port: 50051}
---
# Tokens cross the cluster under TLS too.
apiVersion: gateway.networking.k8s.io/v1
kind: BackendTLSPolicy
metadata:
  name: fleetlio
spec:
  targetRefs:
    - {group: "", kind: Service, name: fleetlio}
  validation:
    hostname: fleetlio
    caCertificateRefs:
      - {group: "", kind: ConfigMap, name: fleetlio-authority}
