using System.Globalization;
using Microsoft.Extensions.Primitives;
using Microsoft.Net.Http.Headers;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Silo;

/// <summary>A request's <c>If-Match</c> and <c>If-None-Match</c> (RFC 9110, section 13). Version 0 is an absent key.</summary>
internal sealed class Preconditions(HttpRequest request)
{
    private const int MaxTries = 32;

    private readonly IList<EntityTagHeaderValue>? ifMatch = Parse(HeaderNames.IfMatch, request.Headers.IfMatch);
    private readonly IList<EntityTagHeaderValue>? ifNoneMatch = Parse(HeaderNames.IfNoneMatch, request.Headers.IfNoneMatch);

    public static string TagOf(long version) => $"\"{version}\"";

    public bool PassesIfMatch(long version) => ifMatch?.Any(tag => !tag.IsWeak && Names(tag, version)) ?? true;

    public bool PassesIfNoneMatch(long version) => ifNoneMatch?.Any(tag => Names(tag, version)) != true;

    /// <summary>Writes if the conditions hold, as a compare-and-set on a version for which they do.</summary>
    public async Task<WriteResult> Write(Func<Task<long>> read, Func<long?, ValueTask<WriteResult>> write)
    {
        if (ifMatch is null && ifNoneMatch is null)
        {
            return await write(null);
        }

        // A mismatch tells the version, so a guess costs no more than a read, and is usually right.
        var guess = ifMatch is [var first, ..] && long.TryParse(first.Tag.AsSpan().Trim('"'), out var named) && named > 0 ? named : 0;
        var result = new WriteResult(Verdict.Mismatch, Passes(guess) ? guess : await read());
        for (var tries = 0; result.Verdict == Verdict.Mismatch && Passes(result.Version); tries++)
        {
            result = tries < MaxTries
                ? await write(result.Version)
                : throw new OverlayException(Refusal.Overloaded, "the key keeps changing; try again");
        }

        return result;
    }

    private static bool Names(EntityTagHeaderValue tag, long version) => tag.Tag == "*" ? version != 0 : tag.Tag == TagOf(version);

    /// <returns>Null if the header is not there.</returns>
    private static IList<EntityTagHeaderValue>? Parse(string header, StringValues lines)
    {
        if (lines.Count == 0)
        {
            return null;
        }

        // An empty list, as from a script's unset variable, names no version. So If-Match fails (section 13.1.1).
        var text = lines.ToString().Trim(' ', '\t', ',');
        if (text.Length == 0)
        {
            return [];
        }

        // A shell strips the quotes from a version all too easily.
        if (long.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var bare))
        {
            return [new EntityTagHeaderValue(TagOf(bare))];
        }

        return EntityTagHeaderValue.TryParseStrictList([text], out var tags) && (tags.Count == 1 || tags.All(tag => tag.Tag != "*"))
            ? tags
            : throw OverlayException.BadInput($"{header} takes *, or ETags in quotes with commas between them");
    }

    private bool Passes(long version) => PassesIfMatch(version) && PassesIfNoneMatch(version);
}
