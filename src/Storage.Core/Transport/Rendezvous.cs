using System.IO.Hashing;
using System.Text;

namespace OrleansOverlay.Interfaces;

/// <summary>What every silo and client works out alike from the membership, with no one to ask.</summary>
internal static class Rendezvous
{
    /// <summary>The address holds the silo's generation, so a silo that restarts is another host.</summary>
    public static HostId HostOf(SiloAddress silo) => new(XxHash32.HashToUInt32(Encoding.UTF8.GetBytes(silo.ToParsableString())));

    /// <summary>
    /// The host with the highest hash for this name. It stays the same when any other host comes or goes, unless a newcomer wins.
    /// </summary>
    public static HostId SequencerOf(string overlay, IEnumerable<HostId> hosts)
    {
        var name = Encoding.UTF8.GetBytes(overlay);
        return hosts.MaxBy(host => XxHash3.HashToUInt64(name, host.Value));
    }
}
