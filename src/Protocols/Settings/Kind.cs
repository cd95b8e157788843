namespace OrleansOverlay.Protocols;

/// <summary>A kind of overlay, as users name it.</summary>
/// <param name="Create">Refuses a combination of settings that cannot work, with an <see cref="OverlayException"/>.</param>
public sealed record Kind(string Name, string Summary, IReadOnlyList<Setting> Settings, Func<SettingValues, Protocol> Create)
{
    /// <summary>Checks a user's settings and fills in the defaults.</summary>
    /// <exception cref="OverlayException">A setting is unknown, or a value is not allowed.</exception>
    public Blueprint With(IEnumerable<KeyValuePair<string, string>> given)
    {
        var values = Settings.ToDictionary(setting => setting.Name, setting => setting.Default);
        foreach (var (name, value) in given)
        {
            var setting = Settings.FirstOrDefault(known => known.Name.Equals(name, StringComparison.OrdinalIgnoreCase))
                ?? throw OverlayException.BadInput(Settings.Count == 0
                    ? $"'{name}' is not a setting of {Name}, which has none"
                    : $"'{name}' is not a setting of {Name}; did you mean '{Spelling.Nearest(name, values.Keys)}'?");
            values[setting.Name] = setting.Normalize(value) ?? throw OverlayException.BadInput(
                $"{setting.Name} cannot be '{value}'; it takes {setting.Values}, and the nearest is '{setting.Nearest(value)}'");
        }

        _ = Create(new SettingValues(values));
        return new Blueprint(Name, values.Where(setting => setting.Value.Length > 0).ToDictionary());
    }
}

/// <summary>A kind with a value for each of its settings: all that is needed to make the same protocol anywhere.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Blueprint")]
public sealed record Blueprint(string Kind, IReadOnlyDictionary<string, string> Settings)
{
    /// <summary>
    /// Names a kind and some of its settings, as in <c>Blueprint.Parse("dex", "preset=paper")</c>. The others get their defaults.
    /// </summary>
    /// <param name="settings">Each as <c>key=value</c>.</param>
    /// <exception cref="OverlayException">The kind or a setting is unknown, or a value is not allowed.</exception>
    public static Blueprint Parse(string kind, params IEnumerable<string> settings) => Kinds.Find(kind).With(settings.Select(
        text => text.Split('=', 2, StringSplitOptions.TrimEntries) is [{ Length: > 0 } name, var value]
            ? KeyValuePair.Create(name, value)
            : throw OverlayException.BadInput($"'{text}' is not a setting; write it as key=value")));

    /// <summary>Makes the protocol that these settings describe.</summary>
    /// <exception cref="OverlayException">This process has not registered the kind.</exception>
    public Protocol CreateProtocol() => Kinds.Find(Kind).Create(new SettingValues(Settings));

    public override string ToString() => string.Join(' ', [Kind, .. Settings.Select(setting => $"{setting.Key}={setting.Value}")]);
}
