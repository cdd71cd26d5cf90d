apiVersion: apps/v1
kind: Deployment
metadata:
  name: fleetlio
spec:
  # The autoscaler sets the number of replicas.
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  minReadySeconds: 10
  template:
    metadata:
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      # The drain's delay and timeout, and the 15 s after which the server ends itself.
      terminationGracePeriodSeconds: 50
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: fleetlio}
      containers:
        - name: server
          image: fleetlio
          envFrom:
            - configMapRef: {name: fleetlio-settings}
          env:
            - name: PGPASSWORD
              valueFrom:
                secretKeyRef: {name: fleetlio-database, key: PGPASSWORD}
            - name: FLEETLIO_THREADS
              valueFrom:
                resourceFieldRef: {resource: requests.cpu}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: metrics, containerPort: 9464}
          # There is no limit on CPU, because throttling would delay every robot's poses.
          resources:
            requests: {cpu: "4", memory: 8Gi}
            limits: {memory: 8Gi}
          startupProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 1
            failureThreshold: 60
          # Not /readyz: while the database is down, a restart would lose what the replica cannot yet store.
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 4
            failureThreshold: 4
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 3
            timeoutSeconds: 2
            failureThreshold: 2
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: access, mountPath: /etc/fleetlio, readOnly: true}
            - {name: scratch, mountPath: /var/lib/fleetlio}
      volumes:
        - name: access
          projected:
            defaultMode: 0440
            sources:
              - secret: {name: fleetlio-tls}
              - secret: {name: fleetlio-tokens}
        - name: scratch
          emptyDir: {sizeLimit: 64Mi}
