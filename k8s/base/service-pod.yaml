# What the pods of the five services have in common. The kind and name are not used.
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: any}
spec:
  template:
    metadata:
      labels: {app.kubernetes.io/component: exchange}
    spec:
      containers:
        - name: openbell
          image: openbell
          env:
            - name: POD_NAME
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
          # /readyz and not /healthz, which passes before a recovery begins and may fail during
          # it. Liveness is not asked until this has passed, and it has an hour.
          startupProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 1800
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 3
            failureThreshold: 3
          # Two minutes, because a dawn restates every open order in one turn of the loop.
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 12
          volumeMounts:
            - {name: config, mountPath: /etc/openbell/config, readOnly: true}
            - {name: secrets, mountPath: /etc/openbell/secrets, readOnly: true}
      volumes:
        - name: config
          configMap: {name: exchange}
