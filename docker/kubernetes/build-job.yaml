# A Job cannot be changed, so this one is named after the graph's ConfigMap and its hash: applying a
# changed graph makes a new Job. The replicas notice the new file, and swap. A Job is removed ten
# minutes after it ends. To change anything else in it sooner, delete it first.
apiVersion: batch/v1
kind: Job
metadata:
  name: ramsey-oracle-graph
spec:
  backoffLimit: 2
  ttlSecondsAfterFinished: 600
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: build
          image: ramsey-oracle
          args: [build, /input/graph.csv, -o, /data/graph.oracle, --threads, "2"]
          resources:
            requests: {cpu: "2", memory: 2Gi}
            limits: {memory: 4Gi}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: input, mountPath: /input, readOnly: true}
            - {name: data, mountPath: /data}
            - {name: cache, mountPath: /var/cache/ramsey-oracle}
      volumes:
        - name: input
          configMap: {name: ramsey-oracle-graph}
        - name: data
          persistentVolumeClaim: {claimName: ramsey-oracle-data}
        - name: cache
          emptyDir: {}
