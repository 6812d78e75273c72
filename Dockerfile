ARG BASE=python:3.13-slim

FROM ${BASE} AS build
ARG EXTRAS=all
ENV COSIEVE_PRECOMPILE=0 PIP_NO_CACHE_DIR=1 PATH=/opt/cosieve/bin:$PATH
WORKDIR /source
COPY pyproject.toml hatch_build.py README.md ./
COPY cosieve cosieve
COPY engine engine
COPY sources sources
COPY indexer indexer
COPY linking linking
COPY app app
COPY cli cli
COPY deploy/cosieve /opt/cosieve/entry/cosieve
COPY deploy/cosieve /opt/cosieve/entry/dask
COPY deploy/cosieve /opt/cosieve/entry/python
RUN python3 -m venv /opt/cosieve && /opt/cosieve/bin/pip install ".[${EXTRAS}]"
WORKDIR /
# Compile for kinds of processor, not for the builder's own. deploy/cosieve picks one at start.
RUN NUMBA_CPU_NAME=generic python -m cosieve_cli.precompile \
    && if /opt/cosieve/entry/cosieve --has-x86-64-v3; then \
        NUMBA_CPU_NAME=x86-64-v3 NUMBA_CPU_FEATURES='' python -m cosieve_cli.precompile \
        && touch /opt/cosieve/entry/x86-64-v3; \
    fi

FROM ${BASE}
RUN useradd --uid 10001 --no-create-home cosieve && install -d -o cosieve /data
COPY --from=build /opt/cosieve /opt/cosieve
ENV PATH=/opt/cosieve/entry:/opt/cosieve/bin:$PATH \
    COSIEVE_HOST=0.0.0.0 \
    COSIEVE_INDEX=/data/index
USER 10001
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import http.client as h, os; c = h.HTTPConnection('127.0.0.1', p if (p := os.getenv('COSIEVE_PORT', '')).isdigit() else 8000); c.request('GET', '/readyz'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["cosieve"]
CMD ["serve"]
