using System.Net;
using OrleansOverlay.Client.Local;
using OrleansOverlay.Silo;

namespace OrleansOverlay.Cluster.Tests;

public sealed class ClusterCommandTests : IAsyncDisposable
{
    private readonly LocalCluster local = new(Directory.CreateTempSubdirectory("overlay-test-").FullName);

    [Fact]
    public void A_later_process_with_a_silos_id_does_not_pass_for_the_silo()
    {
        var record = SiloProcess.Of("silo-1", Environment.ProcessId, port: 0);

        Assert.True(record.IsRunning());
        Assert.InRange(record.Birth, 1, long.MaxValue);
        Assert.False((record with { Birth = record.Birth - 1 }).IsRunning());
    }

    [Fact]
    public async Task A_cluster_outlives_the_command_that_started_it_and_says_what_it_drops()
    {
        // This returns only once the output is closed, so the silos cannot be holding it.
        var up = (await Programs.Run(
            Programs.Console("cluster", "up", "--silos", "1", "--set", "MemoryBudgetMiB=1", "--json", "--cluster", local.Folder))).Ok();
        var silo = up.Json["silos"]!.AsArray().Single()!;
        Assert.Equal(("silo-1", "active"), ((string)silo["name"]!, (string)silo["state"]!));
        (await Run("cluster", "up")).Refused(2, "already running");

        (await Run("join", "a", "b", "c")).Ok();
        (await Run("put", "key", "value")).Ok();
        (await Run("crash", "a", "b")).Ok();
        Assert.Equal(
            "value",
            (string)(await Programs.ConsoleHere("get", "key", "--json", "--cluster", (string)silo["gateway"]!)).Ok().Json["value"]!);
        Assert.Contains("1 of 3, for want of silos", (await Run("status", "--wait", "60")).Ok().Text, StringComparison.Ordinal);
        using (var http = new HttpClient())
        {
            var full = await http.PutAsync($"{silo["http"]}/v1/overlays/default/keys/big", new ByteArrayContent(new byte[1 << 20]), Token);
            Assert.Equal(HttpStatusCode.TooManyRequests, full.StatusCode);
        }

        (await Run("cluster", "stop-silo", "silo-1")).Refused(2, "the last silo");
        var processes = local.Running.ToList();
        Assert.Contains("dropped 1 key", (await Run("cluster", "down")).Ok().Text, StringComparison.Ordinal);
        Assert.Equal([false, false], processes.Select(process => process.IsRunning()));
    }

    [Fact]
    public async Task A_cluster_that_is_not_running_gets_one_line_and_exit_code_3()
    {
        var closed = Ports.Free(IPAddress.Loopback);

        (await Run("status")).Refused(3, "no cluster is running");
        (await Run("cluster", "down")).Refused(3, "no cluster is running");
        (await Programs.ConsoleHere("join", "a", "--cluster", $"127.0.0.1:{closed}")).Refused(3, "no silo answers");
        (await Run("cluster", "up", "--membership", $"redis://:secret@127.0.0.1:{closed}"))
            .Refused(3, $"Redis at 127.0.0.1:{closed} does not answer");
    }

    [Theory]
    [InlineData("MemoryBudget=5", "did you mean 'MemoryBudgetMiB'")]
    [InlineData("MissedProbes=often", "it takes a whole number")]
    [InlineData("HttpPort=70000", "the nearest is 65535")]
    [InlineData("ProbeTimeout=5", "it runs from 00:00:00.1 to 00:01:00")]
    [InlineData("Address=0.0.0.0", "give the IP address")]
    [InlineData("Name", "write it as Name=value")]
    public async Task An_unknown_or_impossible_setting_is_named(string setting, string saying) =>
        (await Programs.ConsoleHere("silo", "--set", setting)).Refused(2, saying);

    [Fact]
    public async Task The_demo_holds_and_leaves_nothing_behind()
    {
        var start = Programs.Console("demo", "--json");
        start.Environment["TMPDIR"] = start.Environment["TMP"] = local.Folder;

        var stops = (await Programs.Run(start)).Ok().Json["stops"]!.AsArray();

        var primes = stops.Select(stop => (int)stop!["p"]!).ToList();
        Assert.True(primes[1] > primes[0] && primes[3] < primes[2], $"p went {string.Join(", ", primes)}");
        Assert.Equal([0, 0, 0, 0, 0, 0], stops.Select(stop => (int)stop!["censuses"]!));
        Assert.Equal((int)stops[4]!["nodes"]!, (int)stops[5]!["nodes"]!);
        Assert.All(stops, stop => Assert.Equal(1000, (int)stop!["keysIntact"]!));
        Assert.Empty(Directory.GetDirectories(local.Folder, "overlay-*"));
    }

    public async ValueTask DisposeAsync()
    {
        await local.Kill();
        Directory.Delete(local.Folder, recursive: true);
    }

    private Task<Ran> Run(params string[] arguments) => Programs.ConsoleHere([.. arguments, "--cluster", local.Folder]);
}
