# One image for every service, so that all have the same ruinlab. Build from the repository's root.
FROM python:3.12.11-slim-bookworm

COPY deploy/requirements.txt /tmp/requirements.txt
RUN pip install --no-cache-dir --requirement /tmp/requirements.txt

COPY pyproject.toml README.md LICENSE /tmp/ruinlab/
COPY engine /tmp/ruinlab/engine
COPY dashboard /tmp/ruinlab/dashboard
RUN pip install --no-cache-dir --no-deps /tmp/ruinlab \
    && rm -r /tmp/ruinlab \
    && useradd --uid 10001 --create-home ruinlab \
    && install --directory --owner ruinlab /var/lib/ruinlab /var/cache/ruinlab

ENV RUINLAB_STORE=/var/lib/ruinlab/store \
    NUMBA_CACHE_DIR=/var/cache/ruinlab \
    PYTHONUNBUFFERED=1
USER 10001
WORKDIR /home/ruinlab
CMD ["ruinlab", "--help"]
