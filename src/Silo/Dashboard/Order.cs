using System.Text.Json;

namespace OrleansOverlay.Silo;

/// <summary>The body of a request from one of the page's controls.</summary>
/// <param name="Id">The node to add or remove, or where a lookup starts.</param>
/// <param name="Count">How many nodes to add, or how many moves an adversary makes.</param>
internal sealed record Order(string? Id = null, int Count = 1, string? Adversary = null, string? Key = null)
{
    public const int MaxCount = 10_000;
    private const int MaxBytes = 16 << 10;

    /// <summary>A page of another origin cannot send JSON without asking first, so no other type is read.</summary>
    public static async Task<Order> Read(HttpRequest request)
    {
        var body = await request.ReadAtMost(MaxBytes, "the body");
        try
        {
            return (request.HasJsonContentType() ? JsonSerializer.Deserialize<Order>(body, Edition.Options) : null) switch
            {
                null => throw OverlayException.BadInput("the body must be a JSON object, sent as application/json"),
                { Count: < 1 or > MaxCount } order =>
                    throw OverlayException.BadInput($"the count must be from 1 to {MaxCount:#,0}, not {order.Count:#,0}"),
                var order => order,
            };
        }
        catch (JsonException error)
        {
            throw OverlayException.BadInput(
                $"the body cannot be read at {error.Path}; it is a JSON object of id, count, adversary and key");
        }
    }
}
