# The query daemons hold no graph, and answer from the store. Run as many as the load takes.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: linkcast-queries
spec:
  replicas: 2
  # gRPC clients look a name up again at most every 30 seconds.
  minReadySeconds: 35
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels: {app.kubernetes.io/name: linkcast, app.kubernetes.io/component: queries}
  template:
    metadata:
      labels: {app.kubernetes.io/name: linkcast, app.kubernetes.io/component: queries}
    spec:
      # Longer than --drain and --shutdown-timeout together.
      terminationGracePeriodSeconds: 45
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
            matchLabels: {app.kubernetes.io/name: linkcast, app.kubernetes.io/component: queries}
      containers:
        - name: linkcast
          image: linkcast:0.2.0
          args:
            - serve
            # It has --store, whose URL holds a password.
            - --config=/etc/linkcast/secrets/linkcast.conf
            # Without it any client could send events, which the topic would then lack.
            - --write-token-file=/etc/linkcast/secrets/write.token
            - --listen=0.0.0.0:50051
            - --http=0.0.0.0:8080
            # network-policy.yaml says who may connect. docs/deployment.md shows TLS and tokens.
            - --allow-insecure
            - --threads=2
            - --drain=10s
            - --shutdown-timeout=30s
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: http, containerPort: 8080}
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 3
            timeoutSeconds: 3
          resources:
            requests: {cpu: "2", memory: 1Gi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: secrets, mountPath: /etc/linkcast/secrets, readOnly: true}
      volumes:
        - name: secrets
          secret: {secretName: linkcast-store, defaultMode: 0440}
