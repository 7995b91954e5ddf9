# From the repository's root: docker build -f deploy/Dockerfile -t openbell:0.1.0 .
# BASE may be any Debian or Ubuntu whose python3 is 3.11 or later.
ARG BASE=docker.io/library/debian:bookworm-slim

FROM ${BASE} AS python
# Debian withdraws a package's version with each security fix, so a pin would break the build.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates python3 tini \
    && rm -rf /var/lib/apt/lists/*

FROM python AS build
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends gcc libc6-dev make python3-dev python3-venv \
    && rm -rf /var/lib/apt/lists/*
WORKDIR /source
COPY requirements/base.txt requirements.txt
RUN python3 -m venv /opt/openbell \
    && /opt/openbell/bin/pip install --no-cache-dir -r requirements.txt
COPY LICENSE README.md pyproject.toml setup.py ./
COPY services services
# The package links to the chart's dashboards and alerts.
COPY k8s/helm/openbell/monitoring k8s/helm/openbell/monitoring
# Without a working compiler the install succeeds and runs interpreted, so check that it compiled.
RUN /opt/openbell/bin/pip install --no-cache-dir --no-deps . \
    && ls /opt/openbell/lib/python3*/site-packages/openbell/matching/book/*.so

FROM python
COPY --from=build /opt/openbell /opt/openbell
# A new Docker volume takes the owner of the folder that it is mounted on.
RUN groupadd --gid 10001 openbell \
    && useradd --no-log-init --uid 10001 --gid 10001 --home-dir /var/lib/openbell openbell \
    && install -d -o 10001 -g 10001 /var/lib/openbell \
        /etc/openbell/secrets /etc/openbell/clients /etc/openbell/inside \
        /volumes/secrets /volumes/clients /volumes/gateway /volumes/matching /volumes/market-data
ENV PATH=/opt/openbell/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    OPENBELL_DATA=/var/lib/openbell
USER 10001:10001
WORKDIR /var/lib/openbell
# Process 1 ignores a SIGTERM that comes before it has set its handler, so tini is process 1.
ENTRYPOINT ["tini", "--", "openbell"]
CMD ["--help"]
