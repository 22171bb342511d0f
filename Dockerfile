FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/floqheat \
    && /opt/floqheat/bin/pip install --no-cache-dir --constraint /source/constraints.txt /source

FROM python:3.11-slim
RUN useradd --uid 10001 --user-group --create-home floqheat
COPY --from=build /opt/floqheat /opt/floqheat
ENV PATH=/opt/floqheat/bin:$PATH PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /home/floqheat
EXPOSE 8000
CMD ["floqheat", "api", "--host", "0.0.0.0", "--port", "8000"]
