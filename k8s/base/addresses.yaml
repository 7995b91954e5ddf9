# The services connect to each other through these Services, whose addresses outlast the pods. A
# replaced pod's own address would stay in DNS caches for 30 s.
# An overlay with more replicas adds a Service for each.
apiVersion: v1
kind: Service
metadata: {name: gateway-0}
spec:
  publishNotReadyAddresses: true
  selector: {statefulset.kubernetes.io/pod-name: gateway-0}
  ports:
    - {name: orders, port: 9000}
    - {name: ouch, port: 9001}
    - {name: fix, port: 9002}
    - {name: ouch5, port: 9008}
---
apiVersion: v1
kind: Service
metadata: {name: risk-0}
spec:
  publishNotReadyAddresses: true
  selector: {statefulset.kubernetes.io/pod-name: risk-0}
  ports: [{name: link, port: 9011}]
---
apiVersion: v1
kind: Service
metadata: {name: matching-0}
spec:
  publishNotReadyAddresses: true
  selector: {statefulset.kubernetes.io/pod-name: matching-0}
  ports: [{name: link, port: 9012}]
---
apiVersion: v1
kind: Service
metadata: {name: market-data-0}
spec:
  publishNotReadyAddresses: true
  selector: {statefulset.kubernetes.io/pod-name: market-data-0}
  ports:
    - {name: itch, port: 9003}
    - {name: feed, port: 9004}
    - {name: itch-flash, port: 9005}
    - {name: itch-snapshot, port: 9006}
    - {name: mold, port: 9007, protocol: UDP}
