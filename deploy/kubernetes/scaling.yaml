# The cluster's custom metrics API must serve the gauge for each pod.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: fleetlio
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: fleetlio}
  minReplicas: 3
  # Each opens up to 10 connections, and PostgreSQL allows 100 by default.
  maxReplicas: 8
  metrics:
    - type: Pods
      pods:
        metric: {name: fleetlio_tracks}
        # Two of three replicas then have room for the tracks of all.
        target: {type: AverageValue, averageValue: "40"}
  behavior:
    # Each replica that goes moves its tracks.
    scaleDown:
      stabilizationWindowSeconds: 900
      policies:
        - {type: Pods, value: 1, periodSeconds: 120}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: fleetlio
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: fleetlio}
