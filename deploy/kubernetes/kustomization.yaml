# docs/operating.md says what to change, and what the cluster must have.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: fleetlio

labels:
  - pairs: {app.kubernetes.io/name: fleetlio}
    includeSelectors: true

resources:
  - namespace.yaml
  - deployment.yaml
  - service.yaml
  - route.yaml
  - scaling.yaml
  - network-policy.yaml

images:
  - name: fleetlio
    newName: registry.example.com/fleetlio
    newTag: 0.1.0

configMapGenerator:
  # A change of these replaces the pods, one by one.
  - name: fleetlio-settings
    envs: [settings.env]
  - name: fleetlio-authority
    files: [secrets/ca.crt]
    options: {disableNameSuffixHash: true}

secretGenerator:
  - name: fleetlio-database
    envs: [secrets/database.env]
  # These keep their names, since running servers follow their contents.
  - name: fleetlio-tls
    type: kubernetes.io/tls
    files: [secrets/server/tls.crt, secrets/server/tls.key]
    options: {disableNameSuffixHash: true}
  - name: fleetlio-tokens
    files: [secrets/server/tokens]
    options: {disableNameSuffixHash: true}
