using System.IO.Compression;
using System.Text;
using System.Text.Json;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>
/// The data folders that a local cluster of release 0.2 has left, and what it had told its clients. They are never
/// written again. "killed" had every silo killed under eight writers, and with five silos, one of them some writes
/// earlier. "stopped" had SIGTERM sent to one silo after another, 0.3 s apart. Each had dropped an earlier overlay
/// 'plain', and had overwritten and deleted keys.
/// </summary>
internal static class OldCluster
{
    public static TheoryData<string> All => ["killed-3", "killed-5", "stopped-3", "stopped-5"];

    /// <summary>Puts the silos' folders under <c>data</c>, as a local cluster has them.</summary>
    public static ExpectedOverlay[] Extract(string name, string folder)
    {
        var archive = Path.Combine(AppContext.BaseDirectory, "Disk", $"cluster-format-1-{name}.zip");
        ZipFile.ExtractToDirectory(archive, folder);
        var expected = File.ReadAllBytes(Path.Combine(folder, "expected.json"));
        return JsonSerializer.Deserialize<ExpectedOverlay[]>(expected, JsonSerializerOptions.Web)!;
    }
}

/// <param name="InDoubt">The values of the puts that were under way at the kill.</param>
internal sealed record ExpectedOverlay(
    string Name, string Kind, int Copies, string[] Nodes, Dictionary<string, ExpectedKey> Keys,
    Dictionary<string, string> InDoubt)
{
    public void Check(IEnumerable<Entry> entries)
    {
        var found = entries.ToDictionary(
            entry => entry.Key,
            entry => new ExpectedKey(Encoding.UTF8.GetString(entry.Value), entry.Version, entry.Deadline));
        foreach (var key in Keys.Keys.Union(found.Keys))
        {
            var (expected, actual) = (Keys.GetValueOrDefault(key), found.GetValueOrDefault(key));
            var isLater = InDoubt.TryGetValue(key, out var value) && actual?.Value == value
                && actual.Version > (expected?.Version ?? 0);
            Assert.True(expected == actual || isLater, $"'{key}' of '{Name}' should be {expected}, and is {actual}");
        }
    }
}

internal sealed record ExpectedKey(string Value, long Version, DateTimeOffset? Deadline);
