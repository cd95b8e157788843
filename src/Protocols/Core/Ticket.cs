using System.Buffers.Text;
using System.Security.Cryptography;
using System.Text;

namespace OrleansOverlay.Protocols;

/// <summary>
/// Tells the process that owns a node from those that owned it before. Only the process knows the ticket's text. The cluster keeps
/// a digest, so no view, log or data folder gives a ticket away.
/// </summary>
[GenerateSerializer, Immutable, Alias("overlay.Ticket")]
internal sealed record Ticket(string Digest)
{
    public const int MaxLength = 256;

    private const int Bytes = 16;

    public static Ticket Of(string text) =>
        new(Base64Url.EncodeToString(SHA256.HashData(Encoding.UTF8.GetBytes(text)).AsSpan(0, Bytes)));

    /// <summary>Refuses a text that could not come back in a header.</summary>
    public static void CheckText(string text)
    {
        if (text.Length is 0 or > MaxLength || text.AsSpan().ContainsAnyExceptInRange('!', '~'))
        {
            throw OverlayException.BadInput($"a ticket is 1 to {MaxLength} visible ASCII characters");
        }
    }

    /// <param name="shown">Null for a request that is not conditional.</param>
    public static void Check(Ticket? shown, string node, Profile? profile)
    {
        if (shown is not null && shown != profile?.Ticket)
        {
            throw new OverlayException(
                Refusal.WrongTicket, $"that is not the ticket of node '{node}'; another process may have taken it over");
        }
    }
}
