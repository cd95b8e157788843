using System.Net;
using System.Text.Json.Nodes;
using OrleansOverlay.Silo;
using StackExchange.Redis;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>
/// An <c>overlay silo</c> that always starts at the same ports, with a wall clock that the test sets.
/// </summary>
internal sealed class ClockedSilo(string name, RedisServer redis, params string[] settings) : IAsyncDisposable
{
    private readonly string clock = Path.GetTempFileName();
    private readonly int port = Ports.Free(IPAddress.Loopback), httpPort = Ports.Free(IPAddress.Loopback);

    public RunningProgram? Program { get; private set; }

    public string Http => $"http://127.0.0.1:{httpPort}";

    /// <summary>The silo notices within a second.</summary>
    public void SetClock(int secondsAhead)
    {
        File.WriteAllText($"{clock}.new", $"{secondsAhead:+0;-0}\n");
        File.Move($"{clock}.new", clock, overwrite: true);
    }

    /// <param name="secondsAhead">Null for the machine's own clock, which needs no libfaketime.</param>
    public async Task Start(int? secondsAhead = null)
    {
        var start = Programs.Console(
        [
            "silo", "--name", name, "--membership", redis.Address, $"--silo-port={port}", "--gateway-port=0",
            $"--http-port={httpPort}", .. settings.SelectMany(setting => (string[])["--set", setting]),
        ]);
        if (secondsAhead is { } ahead)
        {
            SetClock(ahead);
            start.Environment["LD_PRELOAD"] = FakeTime();
            start.Environment["FAKETIME_TIMESTAMP_FILE"] = clock;
            start.Environment["FAKETIME_CACHE_DURATION"] = "1";
            start.Environment["FAKETIME_DONT_FAKE_MONOTONIC"] = "1";
            start.Environment["FAKETIME_FORCE_MONOTONIC_FIX"] = "0";
        }

        Program = new RunningProgram(start);
        await Program.NextLine();
    }

    public async Task Kill()
    {
        await (Program?.DisposeAsync() ?? default);
        Program = null;
    }

    /// <summary>Its rows in the membership table, one for each start.</summary>
    public async Task<JsonNode[]> Rows()
    {
        await using var connection = await ConnectionMultiplexer.ConnectAsync(new Uri(redis.Address).Authority);
        var table = await connection.GetServers()[0].KeysAsync(pattern: "*/members/*").SingleAsync();
        var rows = await connection.GetDatabase().HashGetAllAsync(table);
        return [.. rows.Where(row => $"{row.Name}".Contains($":{port}:", StringComparison.Ordinal))
            .Select(row => JsonNode.Parse((string)row.Value!)!)];
    }

    public Task DeclaredDead() =>
        Until($"{name} is declared dead", async () => (await Rows()).All(row => $"{row["Status"]}" is "Dead" or "6"));

    public async ValueTask DisposeAsync()
    {
        await Kill();
        File.Delete(clock);
    }

    private static string FakeTime()
    {
        Programs.Require("faketime");
        var found = Directory.GetDirectories("/usr/lib").Select(folder => $"{folder}/faketime/libfaketimeMT.so.1")
            .FirstOrDefault(File.Exists);
        Assert.SkipWhen(found is null, "libfaketime is not where Debian puts it");
        return found;
    }
}
