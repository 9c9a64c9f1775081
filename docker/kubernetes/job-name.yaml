# Tells kustomize to add the hash of the graph's ConfigMap to the name of the build Job too.
nameReference:
  - kind: ConfigMap
    fieldSpecs:
      - {kind: Job, path: metadata/name}
