# One for each gateway, since an account logs in at only one, and one for the feeds.
# `Local` preserves a client's own address, which the gateway needs to throttle failed logins.
apiVersion: v1
kind: Service
metadata: {name: gateway-0-public}
spec:
  type: LoadBalancer
  externalTrafficPolicy: Local
  loadBalancerSourceRanges: [192.0.2.0/24]  # YOURS
  selector: {statefulset.kubernetes.io/pod-name: gateway-0}
  ports:
    - {name: orders, port: 9000}
    - {name: ouch, port: 9001}
    - {name: fix, port: 9002}
    - {name: ouch5, port: 9008}
---
apiVersion: v1
kind: Service
metadata: {name: gateway-1-public}
spec:
  type: LoadBalancer
  externalTrafficPolicy: Local
  loadBalancerSourceRanges: [192.0.2.0/24]  # YOURS
  selector: {statefulset.kubernetes.io/pod-name: gateway-1}
  ports:
    - {name: orders, port: 9000}
    - {name: ouch, port: 9001}
    - {name: fix, port: 9002}
    - {name: ouch5, port: 9008}
---
apiVersion: v1
kind: Service
metadata: {name: market-data-public}
spec:
  type: LoadBalancer
  externalTrafficPolicy: Local
  loadBalancerSourceRanges: [192.0.2.0/24]  # YOURS
  selector: {statefulset.kubernetes.io/pod-name: market-data-0}
  ports:
    - {name: itch, port: 9003}
    - {name: feed, port: 9004}
    - {name: itch-flash, port: 9005}
    - {name: itch-snapshot, port: 9006}
