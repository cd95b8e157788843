using System.IO.Compression;
using Microsoft.Extensions.DependencyInjection;
using OrleansOverlay.Grains;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>
/// A folder of each format is checked in, and every later release must open it. Never write one again: a change that breaks this
/// test needs a new format, and code that reads the old.
/// </summary>
public sealed class StoredFolderTests : IDisposable
{
    /// <summary>Names a file to which a folder of the current format is written, for checking in.</summary>
    private const string WriteVariable = "OVERLAY_WRITE_FOLDER";

    private static readonly DateTimeOffset Deadline = new(2100, 1, 2, 3, 4, 5, TimeSpan.Zero);
    private static readonly Profile Leased = new(new Dictionary<string, string> { ["port"] = "7000" }, TimeSpan.FromDays(1));

    private readonly string folder = Directory.CreateTempSubdirectory("overlay-test-").FullName;

    public static TheoryData<int> Formats => [.. Enumerable.Range(1, FolderLabel.CurrentFormat)];

    [Theory]
    [MemberData(nameof(Formats))]
    public async Task A_stored_folder_opens_with_its_overlays_nodes_keys_versions_and_deadlines(int format)
    {
        var archive = Path.Combine(AppContext.BaseDirectory, "Disk", $"folder-format-{format}.zip");
        if (format == FolderLabel.CurrentFormat && Environment.GetEnvironmentVariable(WriteVariable) is { } path)
        {
            await Write(archive = path);
        }

        await ZipFile.ExtractToDirectoryAsync(archive, folder, Token);
        await using var silo = await Start();
        var client = silo.Services.GetRequiredService<OverlayClient>();

        var info = Assert.Single(await client.List(Token));
        Assert.Equal(("kept", "non", 2), (info.Name, info.Blueprint.Settings["routing"], info.Copies));
        var overlay = await client.Open("kept", Token);
        await Until("the nodes are back", async () => await overlay.Status(Token) is { Nodes: 2, Settled: true });
        var nodes = (await overlay.View(thorough: true, Token)).Nodes.ToDictionary(node => node.Name, node => node.Identity.Profile);
        Assert.Equal(new Dictionary<string, Profile?> { ["plain"] = null, ["leased"] = Leased }, nodes);

        var entries = await overlay.Keys.ScanAll(KeyRange.All, Token).ToDictionaryAsync(entry => entry.Key, cancellationToken: Token);
        Assert.Equal(["città/東京", "expiring", "provider:state/note/1", "version"], entries.Keys.Order(StringComparer.Ordinal));
        Assert.Equal([0, 255], entries["città/東京"].Value);
        Assert.Equal((Deadline, null), (entries["expiring"].Deadline, entries["version"].Deadline));
        var version = (await overlay.Keys.GetJson<long>("version", cancellation: Token))!.Value.Value;
        Assert.True((await overlay.Keys.Put("città/東京", [1], version, Token)).Version > entries["version"].Version);

        var state = new GrainState<string>();
        await Storage(silo, overlay).ReadStateAsync("state", GrainId.Create("note", "1"), state);
        Assert.Equal("remembered", state.State);
    }

    public void Dispose() => Directory.Delete(folder, recursive: true);

    private static OverlayGrainStorage Storage(SiloHere silo, Overlay overlay) => new(
        "provider",
        _ => ValueTask.FromResult(overlay.Keys),
        silo.Services.GetRequiredService<Orleans.Storage.IGrainStorageSerializer>(),
        silo.Services.GetRequiredService<Orleans.Serialization.Serializers.IActivatorProvider>(),
        previous: null);

    private Task<SiloHere> Start() => SiloHere.Start(silo => silo.AddOverlay(options => options.DataDirectory = folder));

    // In two lives, so that some records are in a table and some in the log.
    private async Task Write(string archive)
    {
        await using (var silo = await Start())
        {
            var client = silo.Services.GetRequiredService<OverlayClient>();
            await client.Create("dropped", Blueprint.Parse("dex"), cancellation: Token);
            await client.Drop("dropped", Token);
            var overlay = await client.Create("kept", Blueprint.Parse("chord", "routing=non"), copies: 2, Token);
            await overlay.Apply([Change.Join("plain"), Change.Join("left"), Change.Join("leased") with { Profile = Leased }], Token);
            await overlay.Leave("left", Token);
            await overlay.Keys.PutJson("version", (await overlay.Keys.Put("città/東京", [0, 255], null, Token)).Version, cancellation: Token);
            await overlay.Keys.Put("deleted", [1], null, Token);
        }

        await using (var silo = await Start())
        {
            var overlay = await silo.Services.GetRequiredService<OverlayClient>().Open("kept", Token);
            await overlay.Keys.Delete("deleted", null, Token);
            await overlay.Keys.Put("expiring", [2], Deadline, null, Token);
            await Storage(silo, overlay).WriteStateAsync("state", GrainId.Create("note", "1"), new GrainState<string>("remembered"));
        }

        // The engine's own logs and settings name this machine's paths, and it needs neither.
        ((string[])["LOG", "OPTIONS-*"]).SelectMany(name => Directory.GetFiles(folder, name, SearchOption.AllDirectories))
            .ToList().ForEach(File.Delete);
        await ZipFile.CreateFromDirectoryAsync(folder, archive, Token);
        Directory.Delete(folder, recursive: true);
    }
}
