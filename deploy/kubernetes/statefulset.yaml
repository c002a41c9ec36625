# Each replica reads every partition, holds the whole graph and answers any query.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: linkcast
spec:
  serviceName: linkcast
  replicas: 2
  # Under Parallel, many Kubernetes releases roll out an update without waiting minReadySeconds.
  podManagementPolicy: OrderedReady
  # gRPC clients look a name up again at most every 30 seconds.
  minReadySeconds: 35
  selector:
    matchLabels: {app.kubernetes.io/name: linkcast}
  template:
    metadata:
      labels: {app.kubernetes.io/name: linkcast}
    spec:
      # Longer than --drain and --shutdown-timeout together.
      terminationGracePeriodSeconds: 75
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 999
        runAsGroup: 999
        fsGroup: 999
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: linkcast}
      containers:
        - name: linkcast
          image: linkcast:0.2.0
          args:
            - serve
            - --brokers=kafka:9092
            - --topic=follows
            - --state=/var/lib/linkcast/state
            - --listen=0.0.0.0:50051
            - --http=0.0.0.0:8080
            # network-policy.yaml says who may connect. docs/deployment.md shows TLS and tokens.
            - --allow-insecure
            - --memory-limit=1536MiB
            - --row-memory=512MiB
            - --drain=10s
            - --shutdown-timeout=60s
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: http, containerPort: 8080}
          # /healthz answers while the state loads, so a slow start needs no startup probe.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 3
            timeoutSeconds: 3
          resources:
            requests: {cpu: "1", memory: 4Gi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: state, mountPath: /var/lib/linkcast}
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 10Gi}
