using System.Diagnostics;
using System.Net;
using OrleansOverlay.Silo;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>A persistent Redis of the test's own.</summary>
/// <param name="prefix">What to run it under, such as a network namespace.</param>
internal sealed class RedisServer(string host = "127.0.0.1", params string[] prefix) : IAsyncDisposable
{
    private readonly string program = Programs.Require("redis-server");
    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("overlay-redis-");
    private readonly int port = Ports.Free(IPAddress.Loopback);
    private Process? process;

    /// <summary>Its certificate, if it takes only TLS.</summary>
    public Credentials? Tls { get; init; }

    public string Password { get; init; } = "";

    public string Address => $"{(Tls is null ? "redis" : "rediss")}://{(Password.Length > 0 ? $":{Password}@" : "")}{host}:{port}";

    private string[] Listening => Tls is null
        ? ["--port", $"{port}"]
        :
        [
            "--port", "0", "--tls-port", $"{port}", "--tls-cert-file", Tls.CertificateFile, "--tls-key-file", Tls.CertificateFile,
            "--tls-ca-cert-file", Tls.AuthorityFile, "--tls-auth-clients", "optional",
        ];

    /// <param name="data">Names the folder of its data, so that it can start with none and later with its own again.</param>
    public async Task Start(string data = "data")
    {
        string[] command =
        [
            .. prefix, program, "--bind", host, .. Listening, "--requirepass", Password, "--protected-mode", "no", "--save", "",
            "--appendonly", "yes", "--appendfsync", "always", "--dir", folder.CreateSubdirectory(data).FullName,
        ];
        process = Process.Start(new ProcessStartInfo(command[0], command[1..]) { RedirectStandardOutput = true })!;
        while (await process.StandardOutput.ReadLineAsync(Token) is var line
            && line?.Contains("Ready to accept", StringComparison.Ordinal) != true)
        {
            Assert.NotNull(line);
        }

        _ = process.StandardOutput.ReadToEndAsync();
    }

    public async Task Kill()
    {
        using var running = process;
        process = null;
        running?.Kill();
        await (running?.WaitForExitAsync() ?? Task.CompletedTask);
    }

    public async ValueTask DisposeAsync()
    {
        await Kill();
        folder.Delete(recursive: true);
    }
}
