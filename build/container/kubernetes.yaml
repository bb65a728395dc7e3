# One pod with no capability: commands and backups work, and nothing is mounted. See docs/containers.md.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: poolbar
spec:
  serviceName: poolbar
  replicas: 1
  selector:
    matchLabels:
      app: poolbar
  template:
    metadata:
      labels:
        app: poolbar
    spec:
      # Pools get a minute to close.
      terminationGracePeriodSeconds: 90
      automountServiceAccountToken: false
      containers:
        - name: poolbar
          # Push the image that you built to your registry, and name it here.
          image: poolbar
          imagePullPolicy: IfNotPresent
          env:
            # "1" lets every pod that can reach this one read and write the pools on port 12049.
            - name: POOLBAR_NFS_OPEN
              value: '0'
          securityContext:
            privileged: false
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
          resources:
            requests:
              memory: 512Mi
            limits:
              memory: 2Gi
          readinessProbe:
            exec:
              command: [sh, -c, "poolbar status | grep -q '^VM: running'"]
            periodSeconds: 30
            timeoutSeconds: 20
          volumeMounts:
            - name: data
              mountPath: /data
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: 20Gi
