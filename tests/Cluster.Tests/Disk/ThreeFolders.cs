using System.Net;
using System.Text;
using OrleansOverlay.Grains;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>
/// Three silos with data folders and default settings, and an overlay with keys and no nodes. The membership table outlives the silos.
/// Each test leaves the three whole, so that the next can use them.
/// </summary>
public sealed class ThreeFolders : IAsyncLifetime
{
    public const string OverlayName = "kept";
    public static readonly string[] All = ["silo-1", "silo-2", "silo-3"];

    private static readonly string[] Keys = [.. Enumerable.Range(0, 200).Select(number => $"k{number}")];

    private readonly HttpClient http = new();
    private int lastValue;

    internal TestCluster Cluster { get; private set; } = null!;

    public async ValueTask InitializeAsync()
    {
        Cluster = await TestCluster.Start(silos: 3, durable: true);
        await Cluster.Client.Create(OverlayName, Blueprint.Parse("dex"), cancellation: Token);

        // Without this mark the console leaves Founders at its default, as an application would.
        File.Delete(Path.Combine(Cluster.Local.Data.Root, ".founded"));
    }

    public async ValueTask DisposeAsync()
    {
        http.Dispose();
        await (Cluster?.DisposeAsync() ?? default);
    }

    internal Task<Overlay> Overlay() => Cluster.Client.Open(OverlayName, Token);

    internal string FolderOf(string silo) => Cluster.Local.Data.Of(silo);

    /// <summary>The id that an operator finds in a silo's folder.</summary>
    internal string IdOf(string silo) =>
        (string)System.Text.Json.Nodes.JsonNode.Parse(File.ReadAllText(Path.Combine(FolderOf(silo), FolderLabel.FileName)))!["id"]!;

    internal void LoseDisk(string silo) => Directory.Delete(FolderOf(silo), recursive: true);

    internal Task Kill(params string[] silos) => Task.WhenAll(silos.Select(silo => ProcessOf(silo).Kill()));

    /// <summary>Sends each silo SIGTERM, 0.3 s after the one before, and returns when all have ended.</summary>
    internal async Task Stop(params string[] silos)
    {
        var processes = Array.ConvertAll(silos, ProcessOf);
        var signals = string.Join(" && sleep 0.3 && ", processes.Select(process => $"kill -TERM {process.Pid}"));
        (await Programs.Run(Programs.Require("sh"), "-c", signals)).Ok();
        await Until("the silos have stopped", () => !processes.Any(process => process.IsRunning()));
    }

    /// <summary>Starts silos on whatever their folders hold, and connects anew.</summary>
    internal async Task Start(params string[] silos)
    {
        await Task.WhenAll(silos.Select(silo => Cluster.Local.Restart(silo, Token)));
        await Cluster.Reconnect();
    }

    /// <summary>Runs one more silo in the foreground, until it ends.</summary>
    internal Task<Ran> RunAnother(params string[] arguments) => Programs.Run(Programs.Console(
    [
        "silo", "--name=another", "--silo-port=0", "--gateway-port=0", "--http-port=0",
        .. Cluster.Local.ReadPlan().SelectMany(setting => (string[])["--set", setting]),
        .. arguments,
    ]));

    /// <summary>Copies a folder as a crash leaves it, and starts its silo again.</summary>
    /// <returns>The path of the copy.</returns>
    internal async Task<string> BackUp(string silo)
    {
        var copy = Path.Combine(Cluster.Local.Folder, $"copy-{Guid.NewGuid():N}");
        await Kill(silo);
        (await Programs.Run(Programs.Require("cp"), "-a", FolderOf(silo), copy)).Ok();
        await Start(silo);
        await Whole();
        return copy;
    }

    /// <summary>Gives every key a value that none has had.</summary>
    internal async Task<string> WriteAll()
    {
        var (overlay, value) = (await Overlay(), $"value {++lastValue}");
        await Task.WhenAll(Keys.Select(key => overlay.Keys.Put(key, Encoding.UTF8.GetBytes(value), cancellation: Token).AsTask()));
        return value;
    }

    internal async Task AllAre(string value)
    {
        var overlay = await Overlay();
        var found = await Task.WhenAll(Keys.Select(key => overlay.Keys.GetString(key, Token).AsTask()));
        Assert.Equal(Keys.Select(_ => value), found.Select(entry => entry?.Value));
    }

    /// <summary>Waits until each of the three silos is ready, and has a copy of every key.</summary>
    internal async Task Whole()
    {
        foreach (var silo in All)
        {
            await Until($"{silo} is ready", async () => await Get(silo, "/readyz") is (HttpStatusCode.OK, _));
        }

        var overlay = await Overlay();
        await Until("every key has three copies", async () =>
            await overlay.Keys.Status(Token) is { Settled: true, CopiesHeld: 3, Hosts.Length: 3 });
    }

    /// <returns>What the silo says, once it says this and that it is not ready.</returns>
    internal async Task<string> IsNotReady(string silo, string saying)
    {
        (HttpStatusCode? Status, string Body) answer = default;
        await Until($"{silo} says '{saying}'", async () =>
            (answer = await Get(silo, "/readyz")).Body.Contains(saying, StringComparison.Ordinal));
        Assert.Equal(HttpStatusCode.ServiceUnavailable, answer.Status);
        return answer.Body!;
    }

    /// <returns>No status if the cluster does not list the silo yet.</returns>
    internal async Task<(HttpStatusCode? Status, string Body)> Get(string silo, string path)
    {
        var pid = ProcessOf(silo).Pid;
        if (Array.Find(await Cluster.Silos(), card => card.Pid == pid)?.Http is not { } address)
        {
            return (null, "");
        }

        using var response = await http.GetAsync($"{address}{path}", Token);
        return (response.StatusCode, await response.Content.ReadAsStringAsync(Token));
    }

    private Client.Local.SiloProcess ProcessOf(string silo) => Cluster.Local.Silos.Single(process => process.Name == silo);
}
