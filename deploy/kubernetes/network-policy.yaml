# Both ports show node ids to whoever reaches them, so only these may.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: linkcast
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: linkcast}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {linkcast-client: "true"}
      ports: [{port: grpc}, {port: http}]
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
      ports: [{port: http}]
