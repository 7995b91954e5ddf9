# Stand-ins for the images that users pull, made from Debian's packages, and the cluster's node.
# Each takes the arguments and paths of the image that it stands in for.
ARG BASE

# They share this layer. The two Go programs need none of their packages' many dependencies.
FROM ${BASE} AS programs
WORKDIR /tmp
RUN apt-get update \
    && apt-get install -y --no-install-recommends busybox redis-server tini \
    && apt-get download prometheus prometheus-alertmanager \
    && for package in *.deb; do dpkg-deb --fsys-tarfile "$package" | tar -x -C / --keep-directory-symlink; done \
    && rm -rf ./*.deb /var/lib/apt/lists/* /var/cache/apt/* \
    && install -d -o nobody /prometheus /alertmanager \
    && mkdir -p /www/api && echo "not Grafana" > /www/api/health \
    && ln -s /var/lib/grafana/dashboards /etc/grafana/provisioning /www/
USER 65534

FROM programs AS redis
CMD ["redis-server"]

FROM programs AS prometheus
WORKDIR /prometheus
ENTRYPOINT ["prometheus"]

FROM programs AS alertmanager
ENTRYPOINT ["prometheus-alertmanager"]

# Debian has no Grafana. This answers its probe and serves what was mounted, and draws nothing.
FROM programs AS grafana
ENTRYPOINT ["tini", "--", "busybox", "httpd", "-f", "-p", "3000", "-h", "/www"]

# Holds a pod's namespaces open.
FROM programs AS pause
ENTRYPOINT ["tini", "--", "sleep", "infinity"]

FROM ${BASE} AS nats
RUN apt-get update \
    && apt-get install -y --no-install-recommends nats-server \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/*
ENTRYPOINT ["nats-server"]

# Kubernetes's own programs are mounted in /opt/kubernetes.
FROM ${BASE} AS node
RUN apt-get update \
    && apt-get install -y --no-install-recommends \
        conntrack containerd containernetworking-plugins iproute2 iptables procps tini \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/*
COPY control-plane node /usr/local/bin/
ENV PATH=/opt/kubernetes:$PATH
ENTRYPOINT ["tini", "-g", "--"]
