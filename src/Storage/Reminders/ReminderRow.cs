using System.Text.Json;

namespace OrleansOverlay.Grains;

/// <summary>A reminder as it is stored: JSON, under a key that starts with its grain's hash.</summary>
/// <param name="Type">The grain's type, as bytes, since an id need not be text.</param>
/// <param name="ETag">Not the key's version, so that a reminder that a grain has kept outlives a restore.</param>
internal sealed record ReminderRow(byte[] Type, byte[] Key, string Name, DateTime StartAt, TimeSpan Period, string ETag)
{
    public static string PrefixOf(uint hash) => $"{hash:x8}/";

    public static string KeyOf(GrainId grain, string name) =>
        StateKeys.Under(PrefixOf(grain.GetUniformHashCode()), name, grain);

    /// <summary>Gives the row a new ETag.</summary>
    public static ReminderRow Of(ReminderEntry entry) => new(
        entry.GrainId.Type.AsSpan().ToArray(), entry.GrainId.Key.AsSpan().ToArray(), entry.ReminderName, entry.StartAt,
        entry.Period, Guid.NewGuid().ToString("n"));

    /// <returns>Null for an absent or empty value, which is no reminder.</returns>
    public static ReminderEntry? EntryIn(byte[]? value)
    {
        if (value is null or [])
        {
            return null;
        }

        var row = JsonSerializer.Deserialize<ReminderRow>(value, JsonSerializerOptions.Web)!;
        return new ReminderEntry
        {
            GrainId = new GrainId(new GrainType(row.Type), new IdSpan(row.Key)),
            ReminderName = row.Name,
            StartAt = row.StartAt,
            Period = row.Period,
            ETag = row.ETag,
        };
    }

    public byte[] ToBytes() => JsonSerializer.SerializeToUtf8Bytes(this, JsonSerializerOptions.Web);
}
