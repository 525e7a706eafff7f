# wntr and epanet-plus have no Linux ARM wheels, so the platform is fixed.
# hadolint global ignore=DL3029
FROM --platform=linux/amd64 python:3.11.13-slim-bookworm AS build
WORKDIR /src
COPY . .
RUN python3 -m venv /opt/wdnvv \
 && /opt/wdnvv/bin/python -m pip wheel --no-cache-dir --no-deps --wheel-dir dist . \
 && /opt/wdnvv/bin/python -m pip install --no-cache-dir --constraint constraints.txt dist/wdnvv-*.whl dumb-init==1.2.5.post1

FROM --platform=linux/amd64 python:3.11.13-slim-bookworm
RUN useradd --uid 10001 --no-create-home wdnvv && install -d -o wdnvv -m 700 /data
COPY --from=build /opt/wdnvv /opt/wdnvv
ENV PATH=/opt/wdnvv/bin:$PATH \
    WDNVV_HOST=0.0.0.0 \
    WDNVV_PORT=8050 \
    WDNVV_DATA_DIR=/data \
    NUMBA_CACHE_DIR=/data/cache
USER 10001
VOLUME /data
EXPOSE 8050
HEALTHCHECK --start-period=60s CMD ["python", "-m", "callbacks.server.health"]
# A worker that is stopped leaves processes behind, which process 1 has to reap.
ENTRYPOINT ["dumb-init", "--single-child", "--"]
CMD ["wdnvv", "serve", "--no-browser"]
