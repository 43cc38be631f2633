FROM python:3.12-slim AS build
COPY . /source
RUN pip wheel --no-deps --wheel-dir /wheels /source

FROM python:3.12-slim
# rasterio's wheel needs expat.
RUN apt-get update && apt-get install -y --no-install-recommends libexpat1 && rm -rf /var/lib/apt/lists/*
COPY --from=build /wheels /wheels
COPY requirements-dev.txt /wheels/versions.txt
RUN pip install --no-cache-dir --constraint /wheels/versions.txt "$(ls /wheels/*.whl)[server,mavlink]" \
    && useradd --create-home --uid 10001 isopleth
USER isopleth
WORKDIR /home/isopleth
EXPOSE 8000
CMD ["isopleth", "serve", "--host", "0.0.0.0", "--port", "8000"]
