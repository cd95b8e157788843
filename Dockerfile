# The overlay console, which is also the silo: docker build -t orleans-overlay .
FROM --platform=$BUILDPLATFORM mcr.microsoft.com/dotnet/sdk:10.0 AS build
ARG TARGETARCH
WORKDIR /source
COPY global.json Directory.*.props .editorconfig appsettings.json README.md ./
COPY src/ src/
RUN dotnet publish src/Client --configuration Release --arch $TARGETARCH --no-self-contained --output /app && mkdir /data

FROM mcr.microsoft.com/dotnet/aspnet:10.0
COPY --from=build /app /app
# A new volume takes its owner from this folder.
COPY --from=build --chown=$APP_UID:$APP_UID /data /data
# The base image names a port for ASP.NET Core. The silo has settings of its own.
ENV PATH=/app:$PATH ASPNETCORE_HTTP_PORTS=
USER $APP_UID
WORKDIR /app
EXPOSE 8080 11111 30000
ENTRYPOINT ["overlay"]
CMD ["--help"]
