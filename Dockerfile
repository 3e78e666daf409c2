# One image for every role; docker-compose.yml gives each its command.
ARG BASE=python:3.11-slim
FROM $BASE AS build
RUN python -m venv /opt/quickroute
WORKDIR /source
COPY . .
RUN /opt/quickroute/bin/pip install --no-cache-dir --only-binary :all: \
    --constraint constraints.txt .

FROM $BASE
COPY --from=build /opt/quickroute /opt/quickroute
RUN useradd --create-home --uid 10001 quickroute \
    && install -d -o quickroute -g quickroute /var/cache/quickroute
# The package is read-only to this user, so compiled kernels need a folder of their own.
ENV PATH=/opt/quickroute/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/quickroute \
    PYTHONUNBUFFERED=1
USER 10001
WORKDIR /home/quickroute
EXPOSE 8000
ENTRYPOINT ["quickroute"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8000"]
