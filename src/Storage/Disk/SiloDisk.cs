using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;
using Orleans.Configuration;

namespace OrleansOverlay.Grains;

/// <summary>Opens the data folder that the options name, if any, and stops the silo when its disk fails.</summary>
internal sealed class SiloDisk : IDisposable
{
    private readonly Lazy<Task> opening;
    private readonly Func<bool> isOfFormat1;

    public SiloDisk(
        IOptions<OverlayOptions> options, IEnumerable<DataDirectoryClaim> claims, IOptions<ClusterOptions> cluster,
        ILocalSiloDetails silo, IHostApplicationLifetime lifetime, ILogger<SiloDisk> log)
    {
        var named = claims.Prepend(new DataDirectoryClaim("AddOverlay", options.Value.DataDirectory))
            .Where(claim => !string.IsNullOrWhiteSpace(claim.Path))
            .Select(claim => claim with { Path = Path.TrimEndingDirectorySeparator(Path.GetFullPath(claim.Path!)) })
            .DistinctBy(claim => claim.Path).ToList();
        if (named is [var one, var other, ..])
        {
            throw OverlayException.BadInput(
                $"a silo has one data folder, but {one.Owner} names {one.Path} and {other.Owner} names {other.Path}");
        }

        var owner = new FolderOwner(cluster.Value.ServiceId, cluster.Value.ClusterId, silo.Name);
        isOfFormat1 = () => named is [{ Path: { } path }] && FolderLabel.IsOfFormat1(path, owner);
        opening = new(() => named is [{ Path: { } path }]
            ? Task.Factory.StartNew(() => OpenAt(path), default, TaskCreationOptions.LongRunning, TaskScheduler.Default)
            : Task.CompletedTask);

        // Once this silo has left the membership, the others go on without it.
        void OpenAt(string path) => Folder = DataFolder.Open(
            path, owner, log, failed: () => Task.Run(lifetime.StopApplication).Ignore());
    }

    /// <summary>Null if there is none, and until <see cref="Open"/> has ended.</summary>
    public DataFolder? Folder { get; private set; }

    /// <summary>It checks every file, which takes long for a large folder, so it has a thread of its own and probes are answered.</summary>
    public Task Open() => opening.Value;

    /// <summary>Before the silo has met the others. A folder of format 1 is left alone, as they may be of release 0.2.</summary>
    public Task OpenEarly() => isOfFormat1() ? Task.CompletedTask : Open();

    public void Dispose() => Folder?.Dispose();
}

/// <summary>A part of the configuration that may name the silo's data folder.</summary>
internal sealed record DataDirectoryClaim(string Owner, string? Path);
