apiVersion: v1
kind: Namespace
metadata:
  name: fleetlio
  labels:
    pod-security.kubernetes.io/enforce: restricted
