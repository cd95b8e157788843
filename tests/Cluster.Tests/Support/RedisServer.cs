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

    public string Address => $"redis://{host}:{port}";

    /// <param name="data">Names the folder of its data, so that it can start with none and later with its own again.</param>
    public async Task Start(string data = "data")
    {
        string[] command =
        [
            .. prefix, program, "--bind", host, "--port", $"{port}", "--protected-mode", "no", "--save", "",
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
