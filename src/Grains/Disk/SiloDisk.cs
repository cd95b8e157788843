using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;
using Orleans.Configuration;

namespace OrleansOverlay.Grains;

/// <summary>Opens the data folder that the options name, if any, and stops the silo when its disk fails.</summary>
internal sealed class SiloDisk : IDisposable
{
    public SiloDisk(
        IOptions<OverlayOptions> options, IEnumerable<DataDirectoryClaim> claims, IOptions<ClusterOptions> cluster,
        IHostApplicationLifetime lifetime, ILogger<SiloDisk> log)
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

        // Once this silo has left the membership, its groups go on without it.
        Folder = named is [{ Path: { } path }]
            ? DataFolder.Open(path, cluster.Value.ClusterId, log, failed: () => Task.Run(lifetime.StopApplication).Ignore())
            : null;
    }

    public DataFolder? Folder { get; }

    public void Dispose() => Folder?.Dispose();
}

/// <summary>A part of the configuration that may name the silo's data folder.</summary>
internal sealed record DataDirectoryClaim(string Owner, string? Path);
