# CI lints this file and runs its steps outside a container (.ci/check-image-steps). It does not build the image.

FROM python:3.11-slim-bookworm AS build
WORKDIR /opt/source
COPY pyproject.toml requirements.lock README.md LICENSE ./
COPY nrt ./nrt
RUN python3 -m venv /opt/nrt \
    && /opt/nrt/bin/pip install --no-cache-dir --only-binary :all: --constraint requirements.lock ".[mqtt]"

FROM python:3.11-slim-bookworm
COPY --from=build /opt/nrt /opt/nrt
RUN mkdir -p /srv/nrt/inbox /var/lib/nrt/products /var/lib/nrt/state /var/cache/nrt \
    && chown -R 9810:9810 /var/lib/nrt /var/cache/nrt
ENV PATH=/opt/nrt/bin:$PATH \
    NRT_INBOX=/srv/nrt/inbox \
    NRT_PRODUCTS=/var/lib/nrt/products \
    NRT_STATE=/var/lib/nrt/state \
    NRT_LISTEN=0.0.0.0:9810 \
    HOME=/var/cache/nrt \
    CACHE_DIRECTORY=/var/cache/nrt \
    NUMBA_CACHE_DIR=/var/cache/nrt/numba
USER 9810:9810
WORKDIR /var/lib/nrt
RUN nrt compile
VOLUME ["/var/lib/nrt", "/var/cache/nrt"]
EXPOSE 9810
# On another processor than the builder's, the first start compiles the kernels again.
# http.client, unlike urllib, ignores proxy variables.
HEALTHCHECK --interval=30s --timeout=10s --start-period=5m CMD ["python3", "-c", \
    "import http.client, os; \
    daemon = http.client.HTTPConnection('127.0.0.1', int(os.environ['NRT_LISTEN'].rpartition(':')[2])); \
    daemon.request('GET', '/healthz'); \
    raise SystemExit(daemon.getresponse().status != 200)"]
ENTRYPOINT ["nrt"]
CMD ["run"]
