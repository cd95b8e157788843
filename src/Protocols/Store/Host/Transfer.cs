namespace OrleansOverlay.Protocols.Store;

/// <summary>Makes ranges of another host's copy equal to this one's, receipts included, in messages of bounded size.</summary>
/// <param name="send">Null means that the transfer has failed.</param>
/// <param name="rate">Null for as fast as possible.</param>
internal sealed class Transfer(KeyStore store, Ballot ballot, Func<StoreRequest, Task<StoreReply?>> send, MoveRate? rate)
{
    /// <summary>Copies are compared in pieces of this many keys, and only the pieces that differ are sent.</summary>
    private const int KeysPerDigest = 256;

    private const int BytesPerComparison = 4 * StoreLimits.MessageBytes;

    /// <summary>For fenced copies. Neither side changes meanwhile, so a message may safely arrive twice.</summary>
    public static Task<bool> Equalize(KeyStore store, HostId host, Ballot ballot, KeyRange[] ranges) =>
        new Transfer(store, ballot, request => store.Hosts.Ask(host, request), rate: null).SendDifferences(ranges);

    public async Task<bool> SendDifferences(KeyRange[] ranges)
    {
        while (ranges.Length > 0)
        {
            var (part, next) = store.Replica.Take(ranges, BytesPerComparison, KeysPerDigest);
            var digests =
                new CompareDigests(ballot, part, Array.ConvertAll(part, store.Replica.Digest), store.Replica.Receipts.Within(part));
            if (await send(digests) is not Differences differences || !await SendAll(differences.Ranges))
            {
                return false;
            }

            ranges = ranges.From(next);
        }

        return true;
    }

    public async Task<bool> SendAll(KeyRange[] ranges)
    {
        while (ranges.Length > 0)
        {
            var (part, next) = store.Replica.Take(ranges, store.Settings.ChunkBytes);
            Entry[] entries = [.. part.SelectMany(store.Replica.Within)];
            var sent = send(new Overwrite(ballot, part, entries, store.Replica.Receipts.Within(part)));
            var pause = rate?.Reserve(entries.Sum(entry => (long)StoreLimits.Footprint(entry.Key, entry.Value))) ?? TimeSpan.Zero;
            if (!await store.Sleep(pause) || await sent is not Accepted)
            {
                return false;
            }

            ranges = ranges.From(next);
        }

        return true;
    }
}
